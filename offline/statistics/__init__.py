"""The studies' statistics, as functions on arrays with a row for each person."""
