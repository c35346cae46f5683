"""Ready-made limit states in kN and cm. Each model gives an ordinary `Problem`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
