"""The works that a methods paragraph may cite."""

import re

from proxiv_core.reporting.text.sentences import CITATION

_WORKS = {
    "Altonji, Elder and Taber 2005": "Altonji, J. G., Elder, T. E. and Taber, C. R. (2005). Selection on observed and "
    "unobserved variables: assessing the effectiveness of Catholic schools. Journal of Political Economy 113(1), "
    "151–184.",
    "Anderson and Rubin 1949": "Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single "
    "equation in a complete system of stochastic equations. Annals of Mathematical Statistics 20(1), 46–63.",
    "Aronow and Carnegie 2013": "Aronow, P. M. and Carnegie, A. (2013). Beyond LATE: estimation of the average "
    "treatment effect with an instrumental variable. Political Analysis 21(4), 492–506.",
    "Bell and McCaffrey 2002": "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear "
    "regression with multi-stage samples. Survey Methodology 28(2), 169–181.",
    "Brinch, Mogstad and Wiswall 2017": "Brinch, C. N., Mogstad, M. and Wiswall, M. (2017). Beyond LATE with a "
    "discrete instrument. Journal of Political Economy 125(4), 985–1039.",
    "Chernozhukov et al. 2018": "Chernozhukov, V., Chetverikov, D., Demirer, M., Duflo, E., Hansen, C., Newey, W. "
    "and Robins, J. (2018). Double/debiased machine learning for treatment and structural parameters. Econometrics "
    "Journal 21(1), C1–C68.",
    "Conley, Hansen and Rossi 2012": "Conley, T. G., Hansen, C. B. and Rossi, P. E. (2012). Plausibly exogenous. "
    "Review of Economics and Statistics 94(1), 260–272.",
    "Cui et al. 2024": "Cui, Y., Pu, H., Shi, X., Miao, W. and Tchetgen Tchetgen, E. (2024). Semiparametric proximal "
    "causal inference. Journal of the American Statistical Association 119(546), 1348–1359.",
    "de Chaisemartin and Ramirez-Cuellar 2024": "de Chaisemartin, C. and Ramirez-Cuellar, J. (2024). At what level "
    "should one cluster standard errors in paired and small-strata experiments? American Economic Journal: Applied "
    "Economics 16(1), 193–212.",
    "Ghassami et al. 2022": "Ghassami, A., Ying, A., Shpitser, I. and Tchetgen Tchetgen, E. (2022). Minimax kernel "
    "machine learning for a class of doubly robust functionals with application to proximal causal inference. "
    "Proceedings of Machine Learning Research 151, 7210–7239.",
    "Hansen and Bowers 2008": "Hansen, B. B. and Bowers, J. (2008). Covariate balance in simple, stratified and "
    "clustered comparative studies. Statistical Science 23(2), 219–236.",
    "Imbens and Angrist 1994": "Imbens, G. W. and Angrist, J. D. (1994). Identification and estimation of local "
    "average treatment effects. Econometrica 62(2), 467–475.",
    "Imbens and Manski 2004": "Imbens, G. W. and Manski, C. F. (2004). Confidence intervals for partially identified "
    "parameters. Econometrica 72(6), 1845–1857.",
    "Lee 2009": "Lee, D. S. (2009). Training, wages, and sample selection: estimating sharp bounds on treatment "
    "effects. Review of Economic Studies 76(3), 1071–1102.",
    "Manski 1990": "Manski, C. F. (1990). Nonparametric bounds on treatment effects. American Economic Review 80(2), "
    "319–323.",
    "Robins, Rotnitzky and Zhao 1994": "Robins, J. M., Rotnitzky, A. and Zhao, L. P. (1994). Estimation of regression "
    "coefficients when some regressors are not always observed. Journal of the American Statistical Association "
    "89(427), 846–866.",
    "Tan 2006": "Tan, Z. (2006). Regression and weighting methods for causal inference using instrumental variables. "
    "Journal of the American Statistical Association 101(476), 1607–1618.",
    "Yao and Yin 2026": CITATION.replace("Zixuan Yao and Guosheng Yin", "Yao, Z. and Yin, G."),
}


def cited_in(text: str) -> list[str]:
    """The full references of the works that a text cites, as "Tan 2006" or "Tan (2006)", in alphabetical order."""
    without_brackets = re.sub(r"[()]", "", text)
    return [reference for citation, reference in _WORKS.items() if citation in without_brackets]
