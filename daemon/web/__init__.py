"""The controller's own web page. It shows a `SiteView`, and changes things only by commands."""
