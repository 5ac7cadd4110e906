"""Ratios, prices and explanations, built on solve."""
