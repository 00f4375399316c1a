"""Every setting, declared once: a module for each section of `params.yaml`."""
