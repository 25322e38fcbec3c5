"""Numerical engines that know nothing about instances or bounds."""
