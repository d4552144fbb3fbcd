"""What an epoch costs and how balancing holds up under churn. The release's figures are printed too."""
