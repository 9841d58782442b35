"""Results as people read them: tables, pictures, and files for ParaView."""
