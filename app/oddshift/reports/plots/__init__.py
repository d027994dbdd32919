"""Plots as inline SVG, drawn at the width of a phone so that their text is legible on one."""
