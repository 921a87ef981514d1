"""What a registrar can do. The JSON API, batches and the console all call these."""
