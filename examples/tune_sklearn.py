"""Tune a support vector classifier on scikit-learn's wine data."""

from sklearn.datasets import load_wine
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from skopt.space import Categorical, Integer, Real

from so_skopt import BayesSearchCV  # was: from skopt import BayesSearchCV

X, y = load_wine(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

search = BayesSearchCV(
    make_pipeline(StandardScaler(), SVC()),
    {
        "svc__C": Real(1e-3, 1e3, "log-uniform"),
        "svc__gamma": Real(1e-4, 1e1, "log-uniform"),
        "svc__degree": Integer(2, 4),
        "svc__kernel": Categorical(["rbf", "poly", "sigmoid"]),
    },
    n_iter=25,
    cv=3,
    random_state=1,
)
search.fit(X_train, y_train)

print("Best parameters:", dict(search.best_params_))
print(f"Cross-validated accuracy: {search.best_score_:.3f}")
print(f"Accuracy on held-out data: {search.score(X_test, y_test):.3f}")
