"""What estimators share: the workspace, cross-fitting, the bridge equations, and scores to intervals."""
