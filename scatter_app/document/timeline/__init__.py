"""What is done to a document in time: cuts, fades, markers, tempo, warp markers and clips."""
