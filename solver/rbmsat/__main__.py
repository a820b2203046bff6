from rbmsat._cli import main

main()
