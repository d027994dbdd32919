"""Each finder reads a model's residuals and proposes terms. `Evidence` judges them all alike."""
