from nowcycle.cli import main

main()
