from proxiv_ui.cli import main

main()
