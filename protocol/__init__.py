"""Wire protocols without sockets: bytes and the time go in, events and bytes come out."""
