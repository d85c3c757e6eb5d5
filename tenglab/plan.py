"""What a procedure of your own needs to be offered by `tenglab run`."""

from tenglab.run.plan import Procedure, Request, Stage, check_motion

__all__ = ["Procedure", "Request", "Stage", "check_motion"]
