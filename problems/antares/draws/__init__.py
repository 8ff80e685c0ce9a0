"""The random streams of Antares, which decide what each Monte-Carlo year looks like."""
