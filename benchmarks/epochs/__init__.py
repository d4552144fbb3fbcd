"""What an epoch costs and how balancing holds up under churn, with the release run beside it."""
