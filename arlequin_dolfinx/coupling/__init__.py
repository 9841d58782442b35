"""The Arlequin and interface couplings."""
