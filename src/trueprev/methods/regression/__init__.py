"""Logistic regression for the true state, when only an imperfect test was seen."""
