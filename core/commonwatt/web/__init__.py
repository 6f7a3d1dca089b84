"""The web page and its JSON API. The server's process only queues; the library runs in a process for each run."""
