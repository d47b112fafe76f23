"""Implements thermal cycling as the paper describes it, for any problem and not only tours."""
