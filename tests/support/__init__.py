"""What several tests share: reference models, scenarios and recordings."""
