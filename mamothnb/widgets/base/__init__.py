"""What every view is built on: settings, a worker, controls and a status line."""
