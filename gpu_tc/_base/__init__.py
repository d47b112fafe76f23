"""What every other part uses: errors, limits, and the checks of arguments."""
