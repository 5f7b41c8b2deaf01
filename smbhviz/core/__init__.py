"""What every layer uses: errors, input rules, compilation and progress."""
