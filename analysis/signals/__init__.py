"""Judgements on a time series: settled, dry, a step, a faulty sensor."""
