"""What a participant's treasurer is told: what to post, fund and renew, and how each week went."""
