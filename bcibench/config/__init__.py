"""From typed words to configs, and from configs to objects. The only package that knows Hydra."""
