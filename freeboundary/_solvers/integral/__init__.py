"""Collocation of the integral equations that smooth pasting gives for a free boundary.

collocation        the one solver: polynomials on panels of ln τ
tabled_equations   the equations of the tabled problems, which check the lattice
fallback_equation  that of the table for a fallback, which has two boundaries
delay_equation     that of an open region when results arrive late
"""
