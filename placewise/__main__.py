from placewise.cli.main import script

script()
