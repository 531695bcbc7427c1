"""Where a page mentions a certificate. A notebook cannot know where the file will be, so it only marks the place."""

from epiaudit.report.markup import Markup

MARK = Markup('<span class="certificate">its certificate</span>')
