"""What crews and rewards are worth: the live dispatcher, run through drawn days of wanted demand."""

from evrp.dispatching.evaluation.evaluate import evaluate

__all__ = ["evaluate"]
