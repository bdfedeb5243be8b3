"""What is known of a rig, when it applies, and how it is learnt. No I/O."""
