"""What agents say, and its bytes."""
