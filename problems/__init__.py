"""Problems as frozen data in SI units. Nothing here knows a solver."""
