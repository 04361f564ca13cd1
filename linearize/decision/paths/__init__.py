"""Deciding from the costs of single paths: sampling them, pricing them and fitting arc costs."""
