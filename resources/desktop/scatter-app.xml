<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-scatter-project">
    <comment>Scatter project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="scatter-app"/>
    <glob pattern="*.scatter"/>
  </mime-type>
</mime-info>
