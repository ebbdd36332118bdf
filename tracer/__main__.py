from tracer._support.hidden_packages import leave_working_folder

if __name__ == "__main__":
    leave_working_folder()
    from tracer.cli.main import main

    main()
