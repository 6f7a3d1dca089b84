"""Where homes live while a street is planned: in this process, on local workers or on a cluster."""
