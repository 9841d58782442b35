# docker build -t arlequin .
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" arlequin homogenize case.toml
FROM dolfinx/dolfinx:v0.11.0

# The image's own values end in a colon, which stands for the working folder: Python and the loader
# would take code from beside the user's data.
ENV PYTHONPATH=/usr/local/dolfinx-real/lib/python3.12/dist-packages:/usr/local/lib \
    LD_LIBRARY_PATH=/usr/local/dolfinx-real/lib

COPY . /opt/arlequin-dolfinx
RUN python3 /opt/arlequin-dolfinx/tools/install_on_dolfinx.py --no-cache-dir

# A home that any user can write, for the compiled forms and Matplotlib's fonts.
RUN install -d -m 1777 /home/arlequin
ENV HOME=/home/arlequin
WORKDIR /data
ENTRYPOINT ["arlequin"]
CMD ["--help"]
