"""`daa coordinator`: the long-running coordinator."""

import argparse

from common.model.peers import COORDINATOR
from daa.cli import agent_options
from daa.service.agent import DeployedAgent
from daa.service.sources import settings_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    agent_options.add_arguments(parser, COORDINATOR)


def main(args: argparse.Namespace) -> int:
    return DeployedAgent(args, COORDINATOR, settings_path(args)).run()
