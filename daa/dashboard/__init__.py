"""The live page, metrics and result of a local run or a deployment. See docs/dashboard.md."""
