"""The pages of a participant: its first run, its home page, its weekly report and AEMO's figures beside ours."""
