"""Problems drawn at random, after the experiments of the papers."""
