"""Borrowing models, and the engines that fit them."""
