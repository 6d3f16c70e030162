"""Problems and results as a run stores them."""
