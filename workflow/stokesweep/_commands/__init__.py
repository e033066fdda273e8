"""The subcommands that concern campaigns and tables."""
