from balancer.cli.main import main

main()
