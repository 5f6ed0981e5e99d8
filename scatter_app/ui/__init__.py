"""The window. Each part imports only from those below it, and is handed only what it uses.

window, menu_bar, status    the frame
menus, panel_table          the tables of every command and every panel
help/                       the manual, and the things to try
panels/  chain/  perform/   what stands beside the picture
notes/                      the piano roll, and the panels and commands of notes and voices
timeline/                   the waveform with its markers, fades and clips, the Time menu and the Tempo panel
commands/                   what the menus and keys do
picture/                    the picture, its tools and overlays, the lane and the overview
playback, repairs           what the player is given; the commands that mend the recording
session, command_queue      the document, the workers and the view, and the order of commands
widgets/                    small shared parts
"""
